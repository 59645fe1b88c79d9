"""The posable hand that the movement clips and the icon are rendered from. The application only plays the clips.

`poses` reads a movement's joint angles, `contact` fits them to the grasped object (the "prop"), and `motion` animates
them. `skeleton`, `flesh` and `skin` turn a pose into a mesh, `shading` and `raster` draw it, and `clip` makes the
video. A "frame" is a coordinate frame, given as a 4 x 4 homogeneous matrix, unless it is plainly one of a video.
"""
