"""A compiled interior-point method for caps, balls, anchors, and rows at many epochs."""
