"""Each order's chance of being on time when work varies, and the margins that reach a chance."""
