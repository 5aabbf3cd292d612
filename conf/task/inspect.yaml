# Show each file's channels, gaps, stages and faults, without analysing it.
name: inspect
