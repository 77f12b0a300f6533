"""The planning board: pages that call PlantService, and what a host needs to serve them.

Every host serves `pages` at /board/, answers `routes` at /board/api/, and applies `guard`.
`local` does all that for one user on one computer.
"""
