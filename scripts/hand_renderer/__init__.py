"""The posable hand that the movement clips and the icon are rendered from. The application only plays the clips."""
