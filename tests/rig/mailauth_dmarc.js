// Reads {records, existing, broken, cases} as JSON, and prints mailauth's verdict on each case in
// the form of tests/tools/dmarc. It asks no DNS server.
const dmarc = require('mailauth/lib/dmarc/verify');

const zone = JSON.parse(require('fs').readFileSync(0, 'utf8'));
const existing = new Set(zone.existing);
const broken = new Set(zone.broken);

async function resolver(name, type) {
    if (type === 'TXT' && zone.records[name] && !broken.has(name)) {
        return zone.records[name].map(text => [text]);
    }
    const code = broken.has(name) ? 'ESERVFAIL' : existing.has(name) ? 'ENODATA' : 'ENOTFOUND';
    throw Object.assign(new Error(code), { code });
}

(async () => {
    for (const [from, spf, dkim] of zone.cases) {
        const found = await dmarc({
            headerFrom: `a@${from}`, spfDomains: [spf], dkimDomains: [{ domain: dkim }], resolver
        });
        console.log(found.status.result, found.status.policy?.dmarc ?? '-', found.policyDomain ?? '-');
    }
})();
