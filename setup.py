"""Builds the compiled core. Everything else is in pyproject.toml."""

import copy
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_clib import build_clib
from setuptools.command.build_ext import build_ext

MODULES = ["kernels", "draw", "formula", "fit", "tables", "reject", "weights"]
CORE, BINDINGS, GENERATED = Path("src/core"), Path("src/bindings"), Path("build/cython")
PACKAGE, PUBLIC_HEADERS = Path("rvcore/_core"), Path("rvcore/include")
LIBRARY = "rvcore"
# Each of these is compiled once for each instruction set, and they are listed in a macro.
FAMILIES, LEVELS = sorted(CORE.glob("families/*.c")), 3
FAMILY_LIST = "RV_FAMILIES", "".join(f"X({path.stem})" for path in FAMILIES)
# Cython's own support code, once instead of in each module.
SUPPORT = Extension("rvcore._core.cython_support", [f"{BINDINGS.as_posix()}/cython_support.c"])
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


class Unit(NamedTuple):
    """One run of the compiler. Its name is unique, since an archive knows no folders."""

    name: str
    source: str
    macros: list[tuple[str, str]]
    include_dirs: list[str]


def is_stale(target: Path, inputs: list[Path]) -> bool:
    try:
        return target.stat().st_mtime < max(path.stat().st_mtime for path in inputs)
    except FileNotFoundError:
        return True


def holds(path: Path, text: str) -> bool:
    return path.exists() and path.read_text(encoding="utf-8") == text


def inputs_of(unit: Unit, rule: Path) -> list[Path]:
    """The files that the compiler listed in its rule for make. MSVC writes none."""
    if not rule.exists():
        return [Path(unit.source), *CORE.rglob("*.h"), *PUBLIC_HEADERS.rglob("*.h")]
    words = os.fsdecode(rule.read_bytes()).partition(": ")[2].replace("\\ ", "\0").split()
    return [Path(unit.source), *(Path(word.replace("\0", " ")) for word in words if word != "\\")]


def compile_unit(command: Any, unit: Unit) -> str:
    """The object file, made anew only if its source, one of its headers or a flag has changed."""
    compiler, folder = command.compiler, Path(command.build_temp)
    target = folder / f"{unit.name}{compiler.obj_extension}"
    rule, record = target.with_suffix(".d"), target.with_suffix(".flags")
    flags = FLAGS.get(compiler.compiler_type, FLAGS["other"])
    flags = flags + os.environ.get("RVCORE_CFLAGS", "").split()
    programs = [getattr(compiler, name, None) for name in ("compiler_so", "linker_so")]
    settings = repr([programs, compiler.macros, compiler.include_dirs, command.debug, flags, unit])
    if command.force or not holds(record, settings) or is_stale(target, inputs_of(unit, rule)):
        record.unlink(missing_ok=True)
        if compiler.compiler_type != "msvc":
            flags += ["-MMD", "-MF", str(rule)]
        scratch = str(folder / "scratch" / unit.name)
        (made,) = compiler.compile(
            [unit.source], scratch, unit.macros, unit.include_dirs, command.debug, None, flags
        )
        os.replace(made, target)
        record.write_text(settings, encoding="utf-8")
    return str(target)


def compile_units(command: Any, units: list[Unit]) -> list[str]:
    if not getattr(command.compiler, "initialized", True):
        command.compiler.initialize()  # MSVC would do so at its first use, in several threads.
    with ThreadPoolExecutor(int(command.parallel or min(os.cpu_count() or 1, MOST_JOBS))) as pool:
        return list(pool.map(lambda unit: compile_unit(command, unit), units))


def units_of(source: str) -> list[Unit]:
    name = "-".join(Path(source).relative_to(CORE).with_suffix("").parts)
    if Path(source) not in FAMILIES:
        return [Unit(name, source, [], [str(CORE)])]
    levels = map(str, range(LEVELS))
    return [Unit(f"{name}-{k}", source, [("RV_LEVEL", k)], [str(CORE)]) for k in levels]


class BuildLibrary(build_clib):
    """Compiles in parallel, and only what has changed."""

    user_options: ClassVar = [*build_clib.user_options, ("parallel=", "j", "number of jobs")]
    parallel = None

    def finalize_options(self) -> None:
        super().finalize_options()
        self.set_undefined_options("build", ("parallel", "parallel"))

    def build_libraries(self, libraries: list[tuple[str, dict[str, list[str]]]]) -> None:
        ((name, library),) = libraries
        objects = compile_units(self, [u for path in library["sources"] for u in units_of(path)])
        archive = Path(self.compiler.library_filename(name, output_dir=self.build_clib))
        members, listing = Path(self.build_temp, "members.txt"), "\n".join(objects)
        if not holds(members, listing) or is_stale(archive, [*map(Path, objects)]):
            archive.unlink(missing_ok=True)  # Or it would keep the objects of deleted files.
            self.compiler.create_static_lib(objects, name, self.build_clib, self.debug)
            members.write_text(listing, encoding="utf-8")


class BuildExtensions(build_ext):
    """Builds the library first. A change in it links the modules again, but compiles none."""

    user_options: ClassVar = [
        *build_ext.user_options,
        ("built-library=", None, "the folder of a static library to link instead of building one"),
    ]
    built_library = None

    def run(self) -> None:
        library = self.get_finalized_command("build_clib")
        if self.built_library:
            library.build_clib = self.built_library
        else:
            library.force = library.force or self.force
            library.parallel = library.parallel or self.parallel
            library.compiler = library.compiler or self.compiler
            self.run_command("build_clib")
        super().run()

    def build_extensions(self) -> None:
        folder = self.get_finalized_command("build_clib").build_clib
        archive = self.compiler.library_filename(LIBRARY, output_dir=folder)
        units = [
            Unit(module.name, module.sources[0], module.define_macros, module.include_dirs)
            for module in self.extensions
        ]
        for module, compiled in zip(self.extensions, compile_units(self, units), strict=True):
            linked = copy.copy(module)
            # Among the objects, since the linker is run again only if one of those is newer.
            linked.sources, linked.extra_objects = [], [compiled, archive]
            linked.depends = linked.extra_objects
            self.build_extension(linked)


def extension(name: str) -> Extension:
    source = BINDINGS / f"{name}.pyx"
    # Cython watches a module's own .pxd only if it lies beside the .pyx.
    if (PACKAGE / f"{name}.pxd").exists():
        generated = GENERATED / source.with_suffix(".c")
        if is_stale(generated, [*PACKAGE.glob("*.pxd"), *BINDINGS.rglob("*.pxd")]):
            generated.unlink(missing_ok=True)
    return Extension(
        f"rvcore._core.{name}",
        [source.as_posix()],
        define_macros=[FAMILY_LIST] if name == "kernels" else [],
        include_dirs=[str(CORE), str(PUBLIC_HEADERS), numpy.get_include()],
    )


setup(
    cmdclass={"build_clib": BuildLibrary, "build_ext": BuildExtensions},
    libraries=[(LIBRARY, {"sources": [path.as_posix() for path in sorted(CORE.rglob("*.c"))]})],
    ext_modules=cythonize(
        [*map(extension, MODULES), SUPPORT],
        shared_utility_qualified_name=SUPPORT.name,
        build_dir=str(GENERATED),
        include_path=[str(BINDINGS), "."],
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
