"""From an estimate to the change maps. docs/change.md has the model.

`detection` gives each pixel's course over time, and `spread` how far that strays without change.
`levels` fits the course with levels, `marking` marks the steps between them, `grading` tells the
major ones, and `drawing` puts the maps into a result.
"""
