"""What the commands do: load a job, run one search or many, and give a result."""
