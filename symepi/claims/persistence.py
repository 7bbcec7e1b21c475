def persists(workspace, region):
    return None
