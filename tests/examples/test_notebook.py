import nbformat
from nbclient import NotebookClient


def test_the_notebook_runs_and_shows_a_gain(pytestconfig, monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONPATH", str(pytestconfig.rootpath))
    for variable in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    folder = pytestconfig.rootpath / "examples"
    notebook = nbformat.read(folder / "planning.ipynb", as_version=4)
    ratio = (
        'comparison.cellmatch["geometric_mean_mbps"] / comparison.baseline["geometric_mean_mbps"]'
    )
    notebook.cells.append(nbformat.v4.new_code_cell(ratio))
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    shown = [output.data for output in outputs if "data" in output]
    assert sum("image/png" in data for data in shown) == 2
    assert sum("usual practice" in data.get("text/html", "") for data in shown) == 2
    assert float(shown[-1]["text/plain"]) > 1.1
