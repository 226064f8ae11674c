"""What records mean: documents, queries, id lists, runs and judgements."""
