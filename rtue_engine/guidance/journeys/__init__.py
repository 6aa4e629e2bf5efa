"""Routes between any two points on the road, for any time of departure."""
