"""What a study is asked to do: flags, study files, `name[key=value]` and the workers' messages."""
