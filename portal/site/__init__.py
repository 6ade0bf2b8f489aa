"""The site that clients and the public see."""
