"""From a mesh to a base flow to the linearized operator."""
