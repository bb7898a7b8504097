"""`relayflow sync` writes the customer table from real databases and Postfix's files."""
import os
import struct
import subprocess

import pytest

from rig import mail, paths
from rig.config import rfid
from rig.databases import PASSWORD, MariaDB, PostgreSQL, SQLite, install_postfixadmin
from rig.keys import Key
from rig.process import free_port
from rig.sync import Relay

ACCOUNTS = "CREATE TABLE accounts (domain VARCHAR(99), login VARCHAR(99), more VARCHAR(99));"
QUERY = "SELECT domain, login, more AS domains FROM accounts"


def insert(table, columns, *rows):
    def literal(value):
        return "NULL" if value is None else "'" + str(value).replace("'", "''") + "'"
    return f"INSERT INTO {table} ({columns}) VALUES " + ", ".join(
        "(" + ", ".join(map(literal, row)) + ")" for row in rows) + ";"


def accounts(*rows):
    return "DELETE FROM accounts;" + (insert("accounts", "domain, login, more", *(
        (*row, None, None)[:3] for row in rows)) if rows else "")


def relay_on(config, database, settings=None, **sync):
    return Relay(config, {**database.setting(database.directory.parent), **sync},
                 customers_file="customers.csv", key_directory=None, **(settings or {}))


@pytest.fixture
def database(subdir):
    database = SQLite(subdir("sqlite"))
    database.run(ACCOUNTS + accounts(("shop.example", "dave"), ("blog.example", "erin")))
    return database


@pytest.fixture
def relay(config, database):
    relay = relay_on(config, database, query=QUERY)
    relay.sync()
    return relay


def postfixadmin_rows():
    def aliases(*rows):
        return insert("alias", "address, goto, domain, active", *(
            (address, goto, address.rpartition("@")[2], *(active or [1]))
            for address, goto, *active in rows))
    return "".join([
        insert("domain", "domain, description, transport, active", *(
            (name, "", "virtual", int("off" not in name))
            for name in ("shop.example", "brand.example", "blog.example", "off.example",
                         "split.example", "off-alias.example"))),
        insert("alias_domain", "alias_domain, target_domain, active",
               ("brand.example", "shop.example", 1), ("split.example", "shop.example", 0),
               ("off-alias.example", "shop.example", 1)),
        insert("mailbox", "username, domain, active, password, name, maildir, local_part", *(
            (name, name.partition("@")[2], active, "hash", "", "", "") for name, active in
            [("ann@shop.example", 1), ("bob@shop.example", 1), ("gone@shop.example", 0),
             ("cy@blog.example", 1), ("x@off.example", 1)])),
        aliases(("ann@shop.example", "ann@shop.example,ann#shop.example@autoreply.relay.example"),
                ("bob@shop.example", "bob@shop.example,bob@far.example"),
                ("inside@shop.example", "ann@shop.example,cy@blog.example"),
                ("team@shop.example", "Bob@Shop.example"),
                ("ping@shop.example", "pong@shop.example"),
                ("pong@shop.example", "ping@shop.example"),
                ("old@shop.example", "x@far.example", 0),
                ("@blog.example", "owner@far.example"),
                ("y@off.example", "x@far.example"))])


def check_postfixadmin(config, database):
    install_postfixadmin(database)
    database.run(postfixadmin_rows())
    relay = relay_on(config, database, schema="postfixadmin")
    relay.sync()
    assert relay.customers() == {
        "shop.example": {"domains": ["brand.example"],
                         "logins": ["ann@shop.example", "bob@shop.example"],
                         "forwards": ["bob@brand.example", "bob@shop.example",
                                      "team@brand.example", "team@shop.example"]},
        "blog.example": {"logins": ["cy@blog.example"], "forwards": ["@blog.example"]},
        "split.example": {}}
    assert relay.sync().stdout == ""


def check_logins(relay, database):
    wanted, port = relay.files()[relay.directory / "customers.csv"], database.port
    scheme = {"pgsql": "postgresql", "mysql": "mysql"}[database.kind]
    relay.set(**database.setting(relay.directory, hosts=f"127.0.0.1:1, inet:127.0.0.1:{port}"))
    assert relay.sync().stdout == ""
    (relay.directory / "password").write_text(PASSWORD + "\r\n")
    for file in ("password", f"{database.kind}.cf"):
        relay.set(database=f"{scheme}://reader@127.0.0.1:{port}/mail", password_file=file)
        assert relay.sync().stdout == ""
    relay.set(**database.setting(relay.directory, password="guess"), password_file=None)
    refusal = relay.sync(status=78).stderr
    assert "reader" in refusal and "guess" not in refusal
    relay.set(**database.setting(relay.directory))
    assert (relay.directory / "customers.csv").read_bytes() == wanted


def check_import(cli, database, judge):
    """OpenDKIM's tables in SQL, with the keys in them."""
    key = Key("shop.example").publish(judge.dns)
    database.run("CREATE TABLE dkim (id INT, name VARCHAR(99), selector VARCHAR(99), pem TEXT);"
                 + insert("dkim", "id, name, selector, pem",
                          (7, key.domain, "s1", key.pem.decode())))
    if database.kind == "sqlite":
        dsn = f"dsn:sqlite3://{database.path}"
    else:
        password = "".join(f"={byte:02X}" for byte in PASSWORD.encode())
        dsn = f"dsn:{database.kind}://reader:{password}@{database.port}+127.0.0.1/mail"
    old = database.directory.with_name("opendkim.conf")
    new = database.directory.with_name("imported") / "relayflow.conf"
    old.write_text(f"Socket local:{new.parent}/milter.sock\nNameservers {judge.dns.address}\n"
                   f"SigningTable {dsn}/table=dkim?keycol=name?datacol=id\n"
                   f"KeyTable {dsn}/table=dkim?keycol=id?datacol=name,selector,pem\n")
    done = cli("import-opendkim", old, "--output", new, status=0)
    assert "=73=33" not in done.stdout + done.stderr + new.read_text()
    signed = cli("sign", "--login", "a@shop.example", "--dns", judge.dns.address, config=new,
                 stdin=mail.message(sender="a@shop.example"), status=0)
    assert [tags["d"] for tags in judge.assert_signed(signed.raw)] == ["shop.example"]


@pytest.mark.parametrize("kind", [SQLite, PostgreSQL, MariaDB])
def test_each_database(config, cli, judge, started, subdir, kind):
    """One test for all, since a server takes seconds to set up."""
    database = started(kind(subdir(kind.kind)))
    check_postfixadmin(config, database)
    check_import(cli, database, judge)
    database.run(ACCOUNTS + accounts(("Bücher.example", "zoë", "a.example, b.example"),
                                     ("shop.example", "john smith"), ("shop.example", "a,b"),
                                     ("shop.example", "NULL"), ("bare.example",)))
    relay = relay_on(config, database, query=QUERY + ";")
    relay.sync()
    customers = {"xn--bcher-kva.example": {"logins": ["zoë"],
                                           "domains": ["a.example", "b.example"]},
                 "shop.example": {"logins": ["a,b", "john smith", "null"]}, "bare.example": {}}
    assert relay.customers() == customers
    if kind is not SQLite:
        check_logins(relay, database)
    for query, cause in (("SELECT domain FROM nowhere", "nowhere"),
                         ("DELETE FROM accounts", "read"), (QUERY + "; " + QUERY, "")):
        relay.set(query=query)
        assert cause in relay.sync(status=78).stderr.lower()
    relay.set(query=QUERY)
    database.stop()
    assert "the customers stay as they are" in relay.sync(status=75).stderr
    assert relay.customers() == customers
    database.start()
    assert relay.sync().stdout == ""


def test_the_daemon_is_reloaded_only_for_a_change(relay, database, relayflowd):
    daemon = relayflowd(relay.config)
    database.run(accounts(("blog.example", "erin"), ("shop.example", "dave"),
                          ("shop.example", "dave")))
    assert relay.sync().stdout == ""
    database.run(insert("accounts", "domain, login", ("shop.example", "frank")))
    assert relay.sync().stdout.splitlines() == [
        "customer shop.example: changed: logins +frank",
        f"{relay.directory}/customers.csv: written", f"reloaded relayflowd[{daemon.pid}]"]
    daemon.wait_for("reloaded")
    assert daemon.send(mail.message(), login="frank").log["rfid"] == rfid(
        "shop.example", "auth", "frank")
    assert daemon.output.count("reloaded") == 1
    assert "frank" not in (relay.directory / "customers.csv.previous").read_text()


def test_a_daemon_on_tcp_is_found_by_its_pid_file(relay, database, relayflowd):
    daemon = relayflowd(relay.config, socket=f"inet:{free_port()}@127.0.0.1", pid_file="pid")
    database.run(insert("accounts", "domain", ("new.example",)))
    relay.config.update(pid_file=None)
    assert "set pid_file" in relay.sync(status=78).stderr
    relay.config.update(pid_file="pid")
    assert relay.sync().stdout == f"reloaded relayflowd[{daemon.pid}]\n"
    assert "customers: 3" in daemon.wait_for("reloaded")


def test_check_before_the_first_run_says_to_run_it(config, database):
    said = relay_on(config, database, query=QUERY).cli("check", "--offline", "--no-mta", status=78)
    assert "No such file or directory; fix: run `relayflow sync`" in said.stdout


def test_a_dry_run_shows_the_changes_and_makes_none(relay, database):
    database.run(accounts(("shop.example", "dan"), ("new.example",)))
    before = relay.files()
    assert relay.sync("--dry-run", "--json").json["changes"][:3] == [
        "customer blog.example: removed", "customer new.example: added",
        "customer shop.example: changed: logins +dan -dave"]
    assert relay.files() == before


@pytest.mark.parametrize("row, cause", [
    (("not a domain", "x"), '"not a domain" is not a domain name'),
    (("#x.example", "x"), '"#x.example" is not a domain name'),
    ((None, "x"), "has no domain"),
    ((None,), "has no domain"),
    (("other.example", "dave"), "claims the login dave"),
    (("other.example", 'x"\nshop.example,y'), "holds a quote or a control character"),
    (("other.example", None, "shop.example"), "claims the domain shop.example"),
])
def test_a_bad_row_leaves_the_last_good_table(relay, database, row, cause):
    before = relay.customers()
    database.run(insert("accounts", "domain, login, more", ("good.example", None, None),
                        (*row, None, None)[:3]))
    assert cause in relay.sync("--force", status=65).stderr
    assert relay.customers() == before


def test_an_error_names_a_line_that_can_be_looked_up(relay, database):
    database.run(insert("accounts", "domain", ("bad domain",)))
    path, line = relay.sync(status=65).stderr.split(": ")[1].split(":")
    assert "bad domain" in open(path).read().splitlines()[int(line) - 1]
    database.run("DELETE FROM accounts WHERE login IS NULL;")
    relay.sync()
    assert not os.path.exists(path)


def test_a_table_that_would_stop_the_daemon_is_not_written(relay, database):
    relay.config.update(policies=[{"customer": "new.example", "action": "defer"}])
    database.run(insert("accounts", "domain, more", ("shop.example", "new.example")))
    assert "the policy can never match" in relay.sync(status=78).stderr
    assert relay.customers()["shop.example"] == {"logins": ["dave"]}


@pytest.mark.parametrize("before, after, refused", [
    (1, 0, True), (2, 1, False), (3, 1, True), (12, 7, False), (12, 6, True), (100, 90, False),
    (100, 89, True)])
def test_removing_many_customers_needs_force(config, database, before, after, refused):
    relay = relay_on(config, database, query=QUERY)
    database.run(accounts(*((f"c{n}.example",) for n in range(before))))
    relay.sync()
    database.run(accounts(*((f"c{n}.example",) for n in range(after))))
    if refused:
        assert f"{before - after} of {before} customers" in relay.sync(status=65).stderr
        assert len(relay.customers()) == before
    relay.sync(*["--force"] * refused)
    assert len(relay.customers()) == after


@pytest.mark.parametrize("rows, moves", [
    ([("shop.example", "dave"), ("shop.example", "erin"), ("blog.example",)],
     ["login erin moves from customer blog.example to shop.example"]),
    ([("shop.example", "dave", "blog.example")],
     ["domain blog.example moves from customer blog.example to shop.example"]),
    ([("shop.example", "dave"), ("blog.example", "a@shop.example"), ("eu.shop.example",)],
     ["login a@shop.example moves from customer shop.example to blog.example",
      "domain eu.shop.example moves from customer shop.example to eu.shop.example"]),
    ([("shop.example", "dan", "brand.example"), ("new.example", "nina")], []),
])
def test_a_change_of_identifiers_is_pointed_out(relay, database, rows, moves):
    database.run(accounts(*rows))
    assert relay.sync("--json").json["warnings"] == [
        move + ", which changes its identifiers" for move in moves]


def test_other_columns_do_not_reach_the_table(relay):
    relay.set(query="SELECT 'hush' AS password, login, 'yes' AS MTLS, Domain FROM accounts")
    assert 'column "password" is no customer setting' in relay.sync().stderr
    assert (relay.directory / "customers.csv").read_text().splitlines()[1:] == [
        "domain,logins,mtls", "blog.example,erin,yes", "shop.example,dave,yes"]
    relay.set(query="SELECT domain, login AS logns FROM accounts")
    assert "did you mean logins?" in relay.sync(status=65).stderr


VIRTUAL = """# Customers
shop.example        anything
info@shop.example   ann@shop.example,
# between the lines
    ann@far.example
Sales@Shop.Example  info+sales@shop.example
ann@shop.example    ann
ann@shop.example    ignored@far.example
root@shop.example   root@localhost, admin@relay.example
@blog.example       @far.example
first.last          someone@far.example
"""
SENDERS = """ann@shop.example  ann, cy@blog.example
@blog.example     ann bob@mx.relay.example
root              root
"""


@pytest.mark.parametrize("encode", [str.encode, lambda text: text.replace("\n", "\r\n").encode(
    "utf-8-sig")], ids=["plain", "windows"])
def test_postfix_tables(config, encode):
    relay = Relay(config, {"virtual_maps": ["hash:virtual"], "sender_login_maps": "senders"},
                  customers_file="customers.csv", key_directory=None,
                  default_realms=["mx.relay.example"])
    (relay.directory / "virtual").write_bytes(encode(VIRTUAL))
    (relay.directory / "senders").write_bytes(encode(SENDERS))
    relay.sync()
    assert relay.customers() == {
        "shop.example": {"logins": ["ann"],
                         "forwards": ["info@shop.example", "sales@shop.example"]},
        "blog.example": {"logins": ["bob", "cy@blog.example"], "forwards": ["@blog.example"]}}
    (relay.directory / "virtual").write_bytes(encode(VIRTUAL + "lonely@shop.example\n"))
    assert "virtual:12: the line is not" in relay.sync(status=65).stderr
    (relay.directory / "virtual").write_bytes(b"a@shop.example a\rb@blog.example b\r")
    assert "virtual:1: the line is not" in relay.sync(status=65).stderr
    (relay.directory / "virtual").unlink()
    relay.sync(status=66)


def test_postfix_tables_add_to_a_query(relay, database):
    database.run(insert("accounts", "domain, more", ("shop.example", "brand.example")))
    (relay.directory / "virtual").write_text("a@brand.example a@far.example\n"
                                             "b@brand.example b@blog.example\n")
    relay.set(virtual_maps="virtual")
    relay.sync()
    assert relay.customers()["shop.example"] == {
        "domains": ["brand.example"], "logins": ["dave"], "forwards": ["a@brand.example"]}


@pytest.mark.parametrize("sync, cause", [
    ({"database": "postgresql://reader:hush@127.0.0.1/mail"}, "password_file"),
    ({"database": "mysql://127.0.0.1/mail?password=hush"}, "password_file"),
    ({"database": "oracle:x"}, "it is not sqlite:FILE"),
    ({"database": "mysql:absent.cf"}, "absent.cf: No such file"),
    ({"query": None}, "either sync.query or sync.schema"),
    ({"schema": "postfixadmin"}, "either sync.query or sync.schema"),
    ({"make_keys": True}, "add key_directory"),
    ({"virtual_maps": "regexp:/etc/postfix/virtual"}, "cannot be listed"),
])
def test_faults_in_the_settings(relay, sync, cause):
    relay.set(**sync)
    stderr = relay.sync(status=78).stderr
    assert cause in stderr and "hush" not in stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="another user needs root")
def test_the_daemon_reads_what_sync_writes_but_not_the_password(config, database, relayflowd):
    relay = Relay(config, {"database": "sqlite:map.cf", "query": QUERY, "make_keys": True},
                  publish=True, customers_file="customers.csv", user="nobody", keys=None)
    (relay.directory / "map.cf").touch(0o600)
    (relay.directory / "map.cf").write_text(f"dbpath = {database.path}\n")
    subprocess.run(["chown", "nobody", relay.directory / "secret"], check=True)
    relay.settle()
    daemon = relayflowd(relay.config)
    assert daemon.send(mail.message(sender="a@shop.example"), login="dave").log["d"] == (
        "shop.example")

    Key("blog.example").write(relay.directory / "keys/blog.example/roots.pem")
    database.run(insert("accounts", "domain, login", ("shop.example", "frank")))
    assert "relayflowd could not reload: cannot read" in relay.sync(status=78).stderr
    (relay.directory / "keys/blog.example/roots.pem").unlink()
    assert relay.sync().stdout == f"reloaded relayflowd[{daemon.pid}]\n"


def test_the_daemon_has_no_database_library():
    def needed(program):
        return subprocess.check_output(["readelf", "-d", paths.binary(program)], text=True)
    for library in ("libpq", "libmariadb", "libsqlite3", "libldns"):
        assert library in needed("relayflow") and library not in needed("relayflowd")


def test_a_new_table_keeps_the_acl_of_the_complaint_pipe(relay, database):
    table, name, nobody = relay.directory / "customers.csv", "system.posix_acl_access", 0xffffffff
    entries = [(1, 6, nobody), (2, 4, 12345), (4, 0, nobody), (16, 4, nobody), (32, 0, nobody)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *each) for each in entries)
    try:
        os.setxattr(table, name, acl)  # u::rw,u:12345:r,g::-,m::r,o::-
    except OSError as error:
        pytest.skip(f"no ACLs here: {error}")
    database.run(accounts(("shop.example", "dave"), ("blog.example", "frank")))
    relay.sync()
    assert "frank" in table.read_text() and os.getxattr(table, name) == acl
