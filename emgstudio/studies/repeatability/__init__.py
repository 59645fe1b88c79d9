"""How well a model holds through the day, and on later days."""
