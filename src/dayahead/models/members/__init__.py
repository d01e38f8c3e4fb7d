"""The models of the default ensemble, and the learners that they are built from."""
