"""L, M, B, C, the energy norms, and the action of the resolvent."""
