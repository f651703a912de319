"""What agents and explorers share: the task, feedback, cases, the driver and the gradient estimator."""
