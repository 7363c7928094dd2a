"""Two levels of MPI: a team of ranks shares one mesh, and teams share out the tasks."""
