def write(path, summary, figures):
    pass
