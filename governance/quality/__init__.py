"""Wrong data: held before publication, or corrected in the open afterwards."""
