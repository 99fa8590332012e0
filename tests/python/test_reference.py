"""Every public name is in the reference, with a description."""

import shutil
import subprocess
from xml.etree import ElementTree

from runs import ROOT


def undocumented(include, out):
    settings = (ROOT / "docs/Doxyfile").read_text()
    settings += f"INPUT = {include}\nOUTPUT_DIRECTORY = {out}\nGENERATE_XML = YES\n"
    done = subprocess.run(["doxygen", "-"], input=settings, capture_output=True, text=True)
    # Doxygen itself lets enumerators pass.
    values = ElementTree.parse(out / "xml/namespaceagipc.xml").iter("enumvalue")
    words = {v.get("id"): [word for word in v.itertext() if word.strip()] for v in values}
    return done.stderr + " ".join(text[0] for text in words.values() if len(text) == 1)


def test_every_public_name_is_documented(tmp_path):
    assert undocumented(ROOT / "include", tmp_path) == ""
    assert (tmp_path / "reference/classagipc_1_1Simulator.html").is_file()


def test_a_name_with_no_description_is_found(tmp_path):
    include = shutil.copytree(ROOT / "include", tmp_path / "include")
    code = "namespace agipc {\nint bare();\n/// Said.\nenum class Kind { silent };\n}\n"
    (include / "agipc/new.hpp").write_text(code)
    found = undocumented(include, tmp_path)
    assert "bare()" in found and "silent" in found
