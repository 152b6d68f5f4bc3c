"""Builds the compiled kernels. Everything else is declared in pyproject.toml."""

import sys
from pathlib import Path

from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import setup

NATIVE = Path("exactvol/native")
# Homebrew's GMP lies outside the compiler's default search path.
PREFIXES = ["/opt/homebrew", "/usr/local"] if sys.platform == "darwin" else []

ParallelCompile("EXACTVOL_BUILD_JOBS", max=4).install()
setup(
    ext_modules=[
        Pybind11Extension(
            "exactvol._native",
            sorted(map(str, NATIVE.rglob("*.cpp"))),
            depends=sorted(map(str, NATIVE.rglob("*.h"))),
            include_dirs=[str(NATIVE), *(f"{prefix}/include" for prefix in PREFIXES)],
            library_dirs=[f"{prefix}/lib" for prefix in PREFIXES],
            libraries=["gmp"],
            cxx_std=17,
            extra_compile_args=["-O3", "-ffp-contract=fast", "-pthread", "-Wno-psabi"],
            extra_link_args=["-pthread"],
        )
    ]
)
