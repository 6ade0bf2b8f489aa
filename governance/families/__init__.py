"""How a family comes into the portal: adopted with its past, or launched."""
