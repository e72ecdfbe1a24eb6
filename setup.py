"""Builds the compiled core. Everything else is in pyproject.toml."""

import os
from glob import glob

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# Each Cython module, with the C files that it links.
MODULES = {
    "kernels": ["backend*", "guide", "program", "rows_fit"],
    "driver": ["draw", "pcg64"],
    "bounds": [],
    "choice": ["choice", "guide"],
    "export": ["draw"],
    "low_level": [],
    "probes": [],
    "screening": ["draw"],
    "tree": [],
    "pieces": ["piece", "piece_error", "piece_fit"],
}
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


class BuildExtensions(build_ext):
    def build_extensions(self) -> None:
        flags = FLAGS.get(self.compiler.compiler_type, FLAGS["other"])
        for extension in self.extensions:
            extension.extra_compile_args = flags + os.environ.get("RVCORE_CFLAGS", "").split()
        super().build_extensions()


def extension(name: str, c_files: list[str]) -> Extension:
    sources = [path for stem in c_files for path in sorted(glob(f"src/kernels/{stem}.c"))]
    return Extension(
        f"rvcore._core.{name}",
        [f"src/{name}.pyx", *sources],
        include_dirs=["src/kernels", "rvcore/include", numpy.get_include()],
        depends=sorted(glob("src/kernels/**/*.h", recursive=True)),
    )


setup(
    cmdclass={"build_ext": BuildExtensions},
    ext_modules=cythonize(
        [extension(name, c_files) for name, c_files in MODULES.items()],
        build_dir="build/cython",
        include_path=["src"],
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
