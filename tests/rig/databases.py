"""Private PostgreSQL and MariaDB servers, an SQLite file, and Postfixadmin's tables in each.

Each has `run(sql)`, and `setting(directory)`, which gives sync's settings to reach it. The servers
have a database "mail", which the user "reader" may read with PASSWORD.
"""
import os
import pwd
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

from .packages import unpacked
from .process import PATIENCE, Server, free_port

PASSWORD = "s3cret = #of ours"
_NOBODY = pwd.getpwnam("nobody")
_AS_USER = {} if os.geteuid() else {"user": _NOBODY.pw_uid, "group": _NOBODY.pw_gid,
                                    "extra_groups": []}


def _call(*words, stdin="", **options):
    done = subprocess.run([str(word) for word in words], input=stdin, text=True, **options,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout


def _own_directory(directory):
    directory.mkdir()
    os.chown(directory, _AS_USER.get("user", -1), _AS_USER.get("group", -1))
    return directory


class _SqlServer(Server):
    def setting(self, directory, password=PASSWORD, hosts=None):
        """As Postfix's own map file."""
        path = directory / f"{self.kind}.cf"
        path.touch(0o600)
        path.write_text(f"# for Postfix\nuser = reader\npassword = {password}\n"
                        f"hosts =\n    {hosts or f'127.0.0.1:{self.port}'}\ndbname = mail\n"
                        "query = SELECT 1 FROM domain\n  WHERE domain = '%s'\n")
        return {"database": f"{self.kind}:{path}"}


class PostgreSQL(_SqlServer):
    kind = "pgsql"

    def __init__(self, directory):
        self.directory = _own_directory(Path(directory))
        self.port = free_port()
        programs = unpacked("postgresql-15") / "usr/lib/postgresql/15/bin"
        self._client = unpacked("postgresql-client-15") / "usr/lib/postgresql/15/bin/psql"
        data = self.directory / "data"
        _call(programs / "initdb", "--no-sync", "--no-locale", "-E", "UTF8", "-U", "admin",
              "--auth-local=trust", "--auth-host=scram-sha-256", data, cwd="/", **_AS_USER)
        _call(programs / "postgres", "--single", "-F", "-D", data, "postgres", cwd="/", **_AS_USER,
              stdin=f"CREATE DATABASE mail\nCREATE USER reader PASSWORD '{PASSWORD}'\n"
                    "GRANT pg_read_all_data TO reader\n")
        super().__init__([programs / "postgres", "-F", "-D", data, "-h", "127.0.0.1", "-p",
                          self.port, "-k", self.directory], self.directory / "postgres.log",
                         f"inet:{self.port}@127.0.0.1", cwd="/", **_AS_USER)
        self.php = {"type": "pgsql", "host": self.directory, "port": self.port, "user": "admin",
                    "name": "mail"}

    def ready(self):
        lock = self.directory / "data/postmaster.pid"
        return super().ready() and "ready" in lock.read_text()

    def stop(self):
        if self.running:
            self.signal(signal.SIGINT)  # does not wait for clients
            self.process.wait(PATIENCE)
        return super().stop()

    def run(self, sql):
        _call(self._client, "-X", "-v", "ON_ERROR_STOP=1", "-h", self.directory, "-p", self.port,
              "mail", "admin", stdin=sql, env={"PGCLIENTENCODING": "UTF8"})


class MariaDB(_SqlServer):
    kind = "mysql"

    def __init__(self, directory):
        self.directory = _own_directory(Path(directory))
        self.port = free_port()
        self.socket_path = self.directory / "mysql.sock"
        root = unpacked("mariadb-server-core") / "usr"
        self._client = unpacked("mariadb-client-core") / "usr/bin/mariadb"
        server = [root / "sbin/mariadbd", "--no-defaults", f"--basedir={root}",
                  f"--datadir={self.directory}", f"--tmpdir={self.directory}",
                  "--innodb-log-file-size=8M", "--innodb-buffer-pool-size=32M", "--debug-no-sync",
                  "--innodb-flush-log-at-trx-commit=0", "--innodb-use-native-aio=0"]
        _call(*server, "--bootstrap", cwd="/", **_AS_USER, stdin=(
            "CREATE DATABASE mysql;\nUSE mysql;\n"
            + (root / "share/mysql/mysql_system_tables.sql").read_text()
            + "\nFLUSH PRIVILEGES;\nCREATE DATABASE mail CHARACTER SET utf8mb4;\n"
              "GRANT ALL ON *.* TO admin@localhost;\n"
              f"GRANT SELECT ON mail.* TO reader IDENTIFIED BY '{PASSWORD}';\n"))
        super().__init__([*server, "--bind-address=127.0.0.1", f"--port={self.port}",
                          f"--socket={self.socket_path}", "--skip-name-resolve"],
                         self.directory / "mariadb.log", f"unix:{self.socket_path}", cwd="/",
                         **_AS_USER)
        self.php = {"type": "mysqli", "socket": self.socket_path, "user": "admin", "name": "mail"}

    def run(self, sql):
        _call(self._client, "--no-defaults", "--default-character-set=utf8mb4", "-S",
              self.socket_path, "-u", "admin", "mail", stdin=sql)


class SQLite:
    kind = "sqlite"

    def __init__(self, directory):
        self.directory = Path(directory)
        self.directory.mkdir(exist_ok=True)
        self.path = self.directory / "mail.db"
        self.path.touch()
        self.php = {"type": "sqlite", "name": self.path}

    def setting(self, directory):
        return {"database": f"sqlite:{self.path}"}

    def run(self, sql):
        with closing(sqlite3.connect(self.path)) as connection:
            connection.executescript("PRAGMA synchronous = OFF;" + sql)

    def stop(self):
        self.path.rename(self.directory / "away")

    def start(self):
        (self.directory / "away").rename(self.path)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        pass


def install_postfixadmin(database):
    """Has Debian's Postfixadmin create its tables, by its own upgrade.php."""
    package = unpacked("postfixadmin")
    home = database.directory.with_name(database.directory.name + "-postfixadmin")
    shutil.copytree(package / "usr/share/postfixadmin", home, ignore=shutil.ignore_patterns(
        "config.*.php", "templates*", "lib", "css", "images", "users"))
    shutil.copy(package / "etc/postfixadmin/config.inc.php", home)
    (home / "dbconfig.inc.php").write_text("<?php $dbtype = $dbuser = $dbpass = $dbname = '';")
    (home / "config.local.php").write_text("<?php $CONF['configured'] = true;" + "".join(
        f"$CONF['database_{name}'] = '{value}';" for name, value in database.php.items()))
    extensions = {"common": ["pdo"], "mbstring": ["mbstring"], **{
        "pgsql": {"pgsql": ["pdo_pgsql"]}, "mysql": {"mysql": ["mysqlnd", "pdo_mysql"]},
        "sqlite": {"sqlite3": ["pdo_sqlite"]}}[database.kind]}
    options = [f"-dextension={next(unpacked(f'php8.2-{part}').rglob(f'{name}.so'))}"
               for part, names in extensions.items() for name in names]
    _call(unpacked("php8.2-cli") / "usr/bin/php8.2", "-n", *options, "-r",
          "define('POSTFIXADMIN_CLI', 1); require 'upgrade.php';", cwd=home / "public")
