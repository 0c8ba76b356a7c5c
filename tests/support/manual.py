"""Running the examples in a page of the manual."""

import re
import shutil

import vrsp_geo as vg
from tests.support.command import run
from tests.support.outside import ROOT


def blocks(page):
    return re.findall(r"^```(python|sh|csv)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_examples(page, folder, request):
    """Run a page's code in `folder`, the working directory, and return how many examples ran."""
    if any(re.search(r"network_from_(place|point)|--place ", code) for _, code in blocks(page)):
        request.getfixturevalue("server")
    shutil.copy(ROOT / "data" / "helsinki.osm.pbf", folder / "city.osm.pbf")
    for sample in (ROOT / "data").glob("helsinki_*_generated.*"):
        shutil.copy(sample, folder / sample.name.removeprefix("helsinki_").replace("_generated", ""))
    if any("san_francisco" in code for _, code in blocks(page)):
        shutil.copytree(
            request.getfixturevalue("data") / "responses",
            folder,
            dirs_exist_ok=True,
            copy_function=shutil.copyfile,
        )
        folder.chmod(0o700)
    names, ran = {}, 0
    for language, code in blocks(page):
        commands = re.findall(r"^vrsp-geo (.*?)(?:\s+#.*)?$", code, re.M)
        for command in commands:
            run(command)
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "csv":
            (folder / "layout.csv").write_text(code, "utf-8")
            assert vg.read_survey("layout.csv").stretches["mean"].gt(0).all()
        ran += len(commands) + (language != "sh")
    return ran
