"""The wheel, installed outside the checkout and used by someone who is not root."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from router_lab import project
from router_lab.deploy import software
from router_lab.host.debian import RELEASES
from router_lab.host.layout import Layout
from tests.labs import routerlab

UID = 61234
UV = Path(sys.executable).parent / "uv"
# The user and their sudo rule exist only in this mount namespace, on an overlay of /etc.
AS_STUDENT = f"""
mount -t overlay overlay -o lowerdir=/etc,upperdir=$SCRATCH/etc,workdir=$SCRATCH/work /etc
if ! id student >/dev/null 2>&1; then
  useradd --no-log-init --uid {UID} --home-dir $SCRATCH/home --no-create-home student
  echo student:sesame | chpasswd
  echo 'student ALL=(ALL:ALL) ALL' >/etc/sudoers.d/student
  echo 'Defaults:student timestamp_timeout=0,!lecture' >>/etc/sudoers.d/student
fi
exec setpriv --reuid student --regid student --init-groups "$@"
"""


@pytest.fixture(scope="module")
def home():
    """Not under pytest's own folder, which only root can enter."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch).chmod(0o755)
        for name in ("etc", "work", "home"):
            Path(scratch, name).mkdir()
        home = Path(scratch, "home")
        # The sdist comes first, as it does for pip with a git URL.
        subprocess.run([UV, "build", "--quiet", "--out-dir", home / "dist", project.ROOT], check=True)
        subprocess.run([UV, "venv", "--quiet", "--python", "/usr/bin/python3", home / "env"], check=True)
        install = [UV, "pip", "install", "--quiet", "--link-mode=copy", "--python", home / "env/bin/python"]
        pins = ["--constraint", project.ROOT / "requirements.lock"]
        subprocess.run([*install, *pins, *(home / "dist").glob("*.whl")], check=True)
        (home / "password").write_text("sesame")
        (home / ".cache/routerlab").mkdir(parents=True)
        subprocess.run(
            [
                "cp",
                "-r",
                software.dependency_wheels(RELEASES[12].python)[0].parent,
                home / ".cache/routerlab",
            ],
            check=True,
        )
        subprocess.run(["chown", "-R", f"{UID}:{UID}", home], check=True)
        yield home


@pytest.fixture(scope="module")
def student(home):
    """Runs a shell line as the student."""
    environment = {
        "SCRATCH": str(home.parent),
        "HOME": str(home),
        "PATH": f"{home}/env/bin:/usr/bin:/bin:/usr/sbin",
        "LANG": "C.UTF-8",
        "ANSIBLE_BECOME_PASSWORD_FILE": str(home / "password"),
    }
    # The lab's namespaces are mounts too, and must show outside.
    Path("/run/netns").mkdir(exist_ok=True)
    subprocess.run(
        f"ip netns add package-{os.getpid()} && ip netns delete package-{os.getpid()}", shell=True, check=True
    )

    def run(line):
        script = f"mount --make-private /\n{AS_STUDENT}"
        command = [
            "unshare",
            "--mount",
            "--propagation",
            "unchanged",
            "sh",
            "-ec",
            script,
            "-",
            "bash",
            "-ec",
            line,
        ]
        done = subprocess.run(
            command, env=environment, cwd=home, capture_output=True, text=True, stdin=subprocess.DEVNULL
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_a_lab_folder_works_with_routerlab_and_with_plain_ansible(student, home):
    name = f"package-{os.getpid()}"
    folder = home / name
    student(f"routerlab init {name}")
    assert (folder / ".routerlab").resolve().is_relative_to(home / "env")
    assert not (folder / "roles").exists()
    (folder / "inventory/lab.yml").write_text(f"name: {name}\nnodes: [R1, R2]\nlinks: [[R1, R2]]\n")
    student(f"echo 'steps: [{{cut: R1-R2}}, {{restore: all}}]' >{name}/cut.yml")
    try:
        student(f"cd {name}; routerlab up")
        assert student(f"cd {name}; ansible-playbook site.yml").count("changed=0") == 3
        assert student(f"cd {name}; routerlab ssh R2 -- hostname") == "R2\n"
        student(f"cd {name}; routerlab failover cut.yml --report out")
        assert json.loads((folder / "out/report.json").read_text())["scenarios"][0]["passed"]
        assert "3 passed" in student(f"cd {name}; pytest")
        cutting = "from router_lab import Lab\nwith Lab().fault(cut='R1-R2') as step: print(step.cut_off)"
        assert student(f'cd {name}; python -c "{cutting}"') == "2\n"
        typing = f"cd {name}; unset ANSIBLE_BECOME_PASSWORD_FILE; echo $word | setsid -w routerlab down 2>&1"
        assert "sudo refused: the password is wrong" in student(f"word=barley; {typing} || true")
        assert "sudo password" in student(f"word=sesame; {typing}")
        assert not Layout(name).folder.exists()
        assert [path for path in home.rglob("*") if path.lstat().st_uid != UID] == []
    finally:
        routerlab("down", "--name", name)


def test_init_keeps_the_users_files_and_mends_the_link(student, home):
    student(
        "routerlab init mine; cd mine; echo '# mine' >> site.yml; ln -sfn /moved .routerlab; routerlab init ."
    )
    assert (home / "mine/site.yml").read_text().endswith("# mine\n")
    assert "@routers" in student("cd mine; ansible-inventory --graph")


def test_the_shell_completes_commands_and_nodes(student):
    def completions(words):
        return student(f"""routerlab init done >/dev/null; cd done
            eval "$(_ROUTERLAB_COMPLETE=bash_source routerlab)"
            COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _routerlab_completion routerlab; echo "${{COMPREPLY[@]}}" """).split()

    assert completions("routerlab ver") == ["verify"]
    assert completions("routerlab ssh C") == ["C1", "C2", "C3"]
