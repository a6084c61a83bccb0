"""From circuits, gates and files to the layers of a kicked circuit."""
