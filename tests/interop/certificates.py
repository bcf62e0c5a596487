"""A private CA, and good and bad certificates for servers on loopback."""

import subprocess
from pathlib import Path


def make_certificates(folder: Path) -> Path:
    """Write NAME.crt and NAME.key for each kind into `folder`, and return it."""

    def openssl(words: str) -> None:
        subprocess.run(["openssl", *words.split()], cwd=folder, check=True, capture_output=True)

    def request(name: str) -> str:
        return f"req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout {name}.key -subj /CN={name}"

    def sign(name: str, ca: str, extension: str, days: int = 2) -> None:
        openssl(f"{request(name)} -out {name}.csr")
        (folder / "extension").write_text(extension)
        options = "-extfile extension" if extension else ""
        openssl(f"x509 -req -in {name}.csr -CA {ca}.crt -CAkey {ca}.key -days {days} -out {name}.crt {options}")

    here = "subjectAltName=IP:127.0.0.1"
    for name in ("ca", "other-ca", "self-signed"):
        openssl(f"{request(name)} -x509 -days 2 -addext {here} -out {name}.crt")
    openssl(f"{request('namesake').replace('CN=namesake', 'CN=self-signed')} -x509 -days 2 -out namesake.crt")
    sign("server", "ca", here)
    sign("elsewhere", "ca", "subjectAltName=DNS:broker.example")
    sign("nameless", "ca", "basicConstraints=CA:FALSE")
    sign("expired", "ca", here, days=-1)
    sign("version-1", "ca", "")
    sign("client", "ca", "extendedKeyUsage=clientAuth")
    sign("stranger", "other-ca", "extendedKeyUsage=clientAuth")
    return folder
