from cmbench.formats.results import COLUMNS, csv_line


def run(**changes):
    where = {"instance": "f/n=4/test_1", "family": "f", "n": 4, "k": 8, "rotation": 0, "repeat": 0}
    how = {"solver": "mine", "threads": 1, "time_limit": 30.0, "seed": 0, "status": "time_limit"}
    return where | how | {"value": 0.5, "known": 0.5, "time_to_best": 1, "wall_time": 30} | changes


def write_table(path, rows):
    lines = [COLUMNS, *([row.get(column) for column in COLUMNS] for row in rows)]
    path.write_bytes(b"".join(map(csv_line, lines)))
    return path
