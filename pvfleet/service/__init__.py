"""The use cases, one a module. `Fleet` gathers them behind one object."""
