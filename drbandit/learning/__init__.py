"""What agents, explorers and envs share: tasks, feedback, guarantees, the rules of a round and the driver."""
