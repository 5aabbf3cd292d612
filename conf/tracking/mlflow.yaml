uri: sqlite:///mlflow.db  # a file in the current folder, or a server such as http://localhost:5000
experiment: spindleforge
