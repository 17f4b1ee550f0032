"""Built-in meshes."""
