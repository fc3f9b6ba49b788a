"""The Java programs, each with its jars, its main class and a workload."""

from dataclasses import dataclass
from pathlib import Path

from ..debian import Form, Source
from ..host import HARNESS, require
from . import jars

WORKLOADS = HARNESS / "workloads/java"


@dataclass(frozen=True)
class Recipe:
    package: str
    jars: list[str]
    """The program's own jar, then those that its launcher adds and no manifest names."""
    main: str
    arguments: list[str]
    """To be run in a copy of the program's folder of workloads."""
    jvm_flags: tuple[str, ...] = ()
    upstream: str = ""
    """The release to fetch, if the package works without its dependencies and from any folder."""


PROGRAMS = {
    "antlr": Recipe("libantlr-java", ["antlr"], "antlr.Tool", ["calc.g"], upstream="2.7.7+dfsg"),
    # Debian's HSQLDB 2 has no SqlTool, nor any other main that runs SQL without a window or a port.
    "hsqldb": Recipe(
        "libhsqldb1.8.0-java",
        ["hsqldb1.8.0"],
        "org.hsqldb.util.SqlTool",
        ["--inlineRc", "url=jdbc:hsqldb:file:shop,user=sa,password=", "shop.sql"],
        upstream="1.8.0.10+dfsg",
    ),
    "jython": Recipe(
        "jython",
        ["jython"],
        "org.python.util.jython",
        ["-S", "exercise.jy"],
        ("-Dpython.cachedir.skip=true",),
    ),
    "xalan": Recipe(
        "libxalan2-java",
        ["xalan2"],
        "org.apache.xalan.xslt.Process",
        ["-IN", "library.xml", "-XSL", "catalogue.xsl", "-OUT", "catalogue.html"],
    ),
    "fop": Recipe(
        "libfop-java",
        ["fop", "commons-io", "commons-logging", "xmlgraphics-commons", "batik-all", "fontbox2"],
        "org.apache.fop.cli.Main",
        ["-fo", "report.fo", "-pdf", "report.pdf"],
        # It keeps a cache of fonts in the home folder.
        ("-Djava.awt.headless=true", "-Duser.home=."),
    ),
    "h2": Recipe(
        "libh2-java",
        ["h2"],
        "org.h2.tools.RunScript",
        ["-url", "jdbc:h2:./shop", "-script", "shop.sql", "-showResults"],
        upstream="2.1.214",
    ),
}


@dataclass(frozen=True)
class Facts:
    """What the tables say of a program."""

    version: str
    main: str
    jars: int
    classes: int
    release: int
    """The oldest release of Java that loads every class of its own jar."""


@dataclass(frozen=True)
class Program:
    name: str
    jars: list[Path]
    facts: Facts

    def inputs(self, jdk: Path) -> list[str]:
        """As tig-pta takes them."""
        return [*map(str, self.jars), "--main", self.facts.main, "--jdk", str(jdk)]


def open_program(name: str) -> Program:
    return open_recipe(name, PROGRAMS[name])


def open_recipe(name: str, recipe: Recipe) -> Program:
    if recipe.upstream:
        folder, version = jars.locate(Source(recipe.package, recipe.upstream, Form.BINARY))
    else:
        folder, version = jars.SYSTEM_JARS, jars.installed_version(recipe.package)
    paths = [folder / f"{jar}.jar" for jar in recipe.jars]
    require({str(path): recipe.package for path in paths})
    releases = [jars.releases(jar) for jar in jars.closure(paths)]
    classes = sum(map(len, releases))
    version = f"{recipe.package} {version}"
    return Program(
        name, paths, Facts(version, recipe.main, len(releases), classes, max(releases[0]))
    )
