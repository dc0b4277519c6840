"""The steps from shapes to control volumes, in the order that `cutting` takes them."""
