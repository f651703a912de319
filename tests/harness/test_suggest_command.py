from harness_support import write

from drbandit.allocation.command import suggest
from drbandit.cli import main


def test_the_command_passes_its_flags_on_and_names_bad_input(project, capsys):
    write("plan.toml", "budget = 30\nhorizon = 100\n[channels]\ntv = [2, 20]\nsearch = [1, 15]\n")
    write("history.csv", "tv,search,reward\n15,10,80\n20,5,70\n")
    assert main(["suggest", "plan.toml", "history.csv", "--budget", "12"]) == 0
    said = capsys.readouterr().out.strip()
    assert said == suggest("plan.toml", "history.csv", budget=12).strip()
    assert said != suggest("plan.toml", "history.csv").strip()
    assert main(["suggest", "absent.toml"]) == 2
    assert "absent.toml" in capsys.readouterr().err
