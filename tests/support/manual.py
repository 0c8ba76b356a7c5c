"""Running the examples in a page of the manual."""

import io
import re
import shutil
from contextlib import redirect_stdout

import vrsp_geo as vg
from tests.support.command import run


def blocks(page):
    return re.findall(r"^```(python|sh|csv|text)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_examples(page, folder, request, corrected=()):
    """Run a page's code in `folder`, the working directory, and return how many examples ran.

    Text that the page shows must have been printed, unless it begins as one of the `corrected` results did.
    """
    if any(re.search(r"network_from_(place|point)|--place ", code) for _, code in blocks(page)):
        request.getfixturevalue("server")
    if any("san_francisco" in code for _, code in blocks(page)):
        shutil.copytree(
            request.getfixturevalue("data") / "responses",
            folder,
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
        folder.chmod(0o700)
    names, ran, printed = {}, 0, io.StringIO()
    for language, code in blocks(page):
        commands = re.findall(r"^vrsp-geo (.*?)(?:\s+#.*)?$", code, re.M)
        for command in commands:
            run(command)
        if language == "python":
            with redirect_stdout(printed):
                exec(compile(code, page.name, "exec"), names)
        elif language == "text" and not code.startswith(corrected):
            assert " ".join(code.split()) in " ".join(printed.getvalue().split())
        elif language == "csv":
            (folder / "layout.csv").write_text(code, "utf-8")
            assert vg.read_survey("layout.csv").stretches["mean"].gt(0).all()
        ran += len(commands) + (language in ("python", "csv"))
    return ran
