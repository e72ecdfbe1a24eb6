"""Builds the compiled core. Everything else is in pyproject.toml."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import ClassVar

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SOURCE, SHARED, GENERATED = Path("src"), Path("rvcore/_core"), Path("build/cython")
INCLUDE_DIRS = ["src", "rvcore/include"]
# A module links the .c file beside each header that it reaches, and these too.
ALSO_LINKED = {SOURCE / "backends/dispatch.h": sorted(SOURCE.glob("backends/backend_*.c"))}
# Each of these is compiled once for each instruction set, and they are listed in a macro.
FAMILIES, LEVELS = sorted(SOURCE.glob("families/*.c")), 3
ALSO_LINKED[SOURCE / "families/registry.h"] = FAMILIES
FAMILY_LIST = "RV_FAMILIES", "".join(f"X({path.stem})" for path in FAMILIES)
# Cython's own support code, once. A copy in each module would triple the time to compile them.
SUPPORT = Extension("rvcore._core.cython_support", ["src/cython_support.c"])
MOST_JOBS = 8  # Unless -j asks for more: each compiler takes a few hundred megabytes.
# No contraction into fused multiply-adds: every back end must give the same bits.
FLAGS = {
    "msvc": ["/O2", "/std:c11", "/fp:precise"],
    "other": [
        "-O3",
        "-g0",
        "-std=c11",
        "-ffp-contract=off",
        "-fno-math-errno",
        "-fvisibility=hidden",
    ],
}


@cache
def named_in(path: Path) -> list[Path]:
    """The project's files that this one includes or cimports."""
    text = path.read_text(encoding="utf-8")
    names = re.findall(r'(?:#include|extern from) "(.+?)"', text)
    for module in re.findall(r"^from (\S+) cimport", text, re.MULTILINE):
        names.append(module.replace(".", "/") + ".pxd")
    candidates = (Path(folder, name) for name in names for folder in [*INCLUDE_DIRS, "."])
    return [candidate for candidate in candidates if candidate.exists()]


def reached_from(path: Path) -> set[Path]:
    return {path}.union(*map(reached_from, named_in(path)))


def is_stale(target: Path, sources: set[Path]) -> bool:
    return not target.exists() or any(s.stat().st_mtime > target.stat().st_mtime for s in sources)


def linked_for(reached: set[Path]) -> set[Path]:
    beside = {path.with_suffix(".c") for path in reached if path.suffix == ".h"}
    return set(filter(Path.exists, beside)).union(*(ALSO_LINKED.get(path, []) for path in reached))


def extension(pyx: Path) -> Extension:
    reached = reached_from(pyx)
    if (declarations := SHARED / f"{pyx.stem}.pxd").exists():
        reached |= reached_from(declarations)
        # Cython watches a module's own .pxd only if it lies beside the .pyx.
        if is_stale(generated := GENERATED / pyx.with_suffix(".c"), reached_from(declarations)):
            generated.unlink(missing_ok=True)
    linked: list[Path] = []
    while new := sorted(linked_for(reached).difference(linked)):
        linked += new
        reached = reached.union(*map(reached_from, new))
    uses_families = SOURCE / "families/registry.h" in reached
    headers = sorted(path for path in reached if path.suffix == ".h")
    return Extension(
        f"rvcore._core.{pyx.stem}",
        [path.as_posix() for path in [pyx, *linked]],
        define_macros=[FAMILY_LIST] * uses_families,
        include_dirs=[*INCLUDE_DIRS, numpy.get_include()],
        depends=[path.as_posix() for path in headers],
    )


class BuildExtensions(build_ext):
    """Compiles each C file once, and only if it or a header that it reaches has changed."""

    user_options: ClassVar = [*build_ext.user_options, ("kernels-only", None, "only the plain C")]
    kernels_only = False

    def build_extensions(self) -> None:
        self.parallel = self.parallel or min(os.cpu_count() or 1, MOST_JOBS)
        flags = FLAGS.get(self.compiler.compiler_type, FLAGS["other"])
        flags = flags + os.environ.get("RVCORE_CFLAGS", "").split()

        def compiled_in(folder: str, source: str, *macros: tuple[str, str]) -> str:
            (target,) = self.compiler.object_filenames([source], output_dir=folder)
            if self.force or is_stale(Path(target), reached_from(Path(source))):
                self.compiler.compile(
                    [source], folder, list(macros), INCLUDE_DIRS, extra_postargs=flags
                )
            return str(target)

        def compiled(source: str) -> list[str]:
            if Path(source) not in FAMILIES:
                return [compiled_in(self.build_temp, source)]
            return [
                compiled_in(os.path.join(self.build_temp, level), source, ("RV_LEVEL", level))
                for level in map(str, range(LEVELS))
            ]

        # Modules share some C files, so those are compiled before any module is.
        first, *rest = sorted({path for module in self.extensions for path in module.sources[1:]})
        objects = {first: compiled(first)}  # Alone, since MSVC sets itself up at its first use.
        with ThreadPoolExecutor(self.parallel) as pool:
            objects.update(zip(rest, pool.map(compiled, rest), strict=True))
        if self.kernels_only:
            return
        for module in self.extensions:
            module.extra_objects += [item for path in module.sources[1:] for item in objects[path]]
            module.depends = module.depends + module.extra_objects
            module.sources, module.extra_compile_args = module.sources[:1], flags
        super().build_extensions()


setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        [*map(extension, sorted(SOURCE.glob("*.pyx"))), SUPPORT],
        shared_utility_qualified_name=SUPPORT.name,
        build_dir=str(GENERATED),
        include_path=["src", "."],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "freethreading_compatible": True,
        },
    ),
)
