import os
import pathlib

import sgs_program

ROOT = pathlib.Path(__file__).resolve().parents[2]

# Outside a wheel the tests run the program that `dotnet build -c Release` made.
if not (pathlib.Path(sgs_program.__file__).parent / "bin").is_dir():
    name = "sgs.exe" if os.name == "nt" else "sgs"
    os.environ.setdefault("SGS_PROGRAM", str(ROOT / "src/Sgs.Cli/bin/Release/net10.0" / name))
