"""What one server shares between its users: access, jobs, workers and its set-up."""
