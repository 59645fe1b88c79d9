"""The Live page, with recalibration and the Motion Test."""
