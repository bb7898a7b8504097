#include "dns/packet.h"

#include <resolv.h>

struct reader {
    ns_msg packet;
    bool failed;
};

/* False after the section's last record. */
static bool read_record(struct reader *reader, ns_sect section, int index, ns_rr *record)
{
    if (reader->failed || index >= ns_msg_count(reader->packet, section))
        return false;
    reader->failed = ns_parserr(&reader->packet, section, index, record) != 0;
    return !reader->failed;
}

/* Reads the name that follows `skip` bytes of the record's data. */
static bool read_target(struct reader *reader, const ns_rr *record, size_t skip,
                        struct dns_name *name)
{
    const unsigned char *start = ns_msg_base(reader->packet);
    struct span packet = {(const char *)start, (size_t)ns_msg_size(reader->packet)};
    size_t data_at = (size_t)(record->rdata - start);
    size_t at = data_at + skip;

    if (!dns_name_read(packet, &at, name) || at != data_at + record->rdlength)
        reader->failed = true;
    return !reader->failed;
}

static struct span uncompressed(struct arena *arena, struct reader *reader, const ns_rr *record)
{
    uint16_t type = record->type;
    size_t skip = type == DNS_MX ? 2 : 0;
    struct dns_name name;

    if (type != DNS_MX && type != DNS_CNAME && type != DNS_PTR && type != ns_t_ns)
        return (struct span){(const char *)record->rdata, record->rdlength};
    char *data =
        read_target(reader, record, skip, &name) ? arena_alloc(arena, skip + name.len + 1) : NULL;
    if (!data)
        return (struct span){0};
    memcpy(data, record->rdata, skip);
    memcpy(data + skip, name.labels, name.len);
    return (struct span){data, skip + name.len + 1};
}

static uint32_t smaller(uint32_t a, uint32_t b)
{
    return a < b ? a : b;
}

/* RFC 2181 section 8. */
static uint32_t ttl_of(const ns_rr *record)
{
    return record->ttl > INT32_MAX ? 0 : record->ttl;
}

/* libunbound puts a chain of CNAMEs in order, before the records that it leads to. */
static void read_answers(struct arena *arena, struct reader *reader, ns_rr *question,
                         struct dns_answer *answer, uint32_t *ttl)
{
    struct span *records = NULL;
    struct dns_name alias;
    char text[DNS_NAME_TEXT_SIZE];
    ns_rr record;

    for (int i = 0; read_record(reader, ns_s_an, i, &record); i++) {
        if (!span_is_nocase(span_of(record.name), question->name))
            continue;
        if (record.type == question->type) {
            records = arena_grow(arena, records, answer->count, sizeof *records);
            if (!records)
                return;
            records[answer->count++] = uncompressed(arena, reader, &record);
        } else if (record.type == DNS_CNAME && read_target(reader, &record, 0, &alias)) {
            answer->canonical_name = arena_strdup(arena, dns_name_format(&alias, text));
            dn_expand(ns_msg_base(reader->packet), ns_msg_end(reader->packet), record.rdata,
                      question->name, sizeof question->name);
        } else {
            continue;
        }
        *ttl = smaller(*ttl, ttl_of(&record));
    }
    answer->records = records;
}

/* RFC 2308 section 5: the SOA record says how long, and without one nothing is kept. */
static uint32_t read_negative_ttl(struct reader *reader)
{
    ns_rr record;

    for (int i = 0; read_record(reader, ns_s_ns, i, &record); i++)
        if (record.type == ns_t_soa && record.rdlength >= 4)
            return smaller(ttl_of(&record), (uint32_t)ns_get32(record.rdata + record.rdlength - 4));
    return 0;
}

struct dns_answer dns_packet_answer(struct arena *arena, struct span packet, uint32_t *ttl)
{
    static const char malformed[] = "the DNS answer is malformed";
    struct reader reader = {0};
    struct dns_answer answer = {0};
    uint32_t lifetime = INT32_MAX;
    ns_rr question;

    *ttl = 0;
    if (ns_initparse((const unsigned char *)packet.p, (int)packet.len, &reader.packet) != 0)
        return dns_answer_trouble(malformed);
    int rcode = ns_msg_getflag(reader.packet, ns_f_rcode);
    if (rcode != ns_r_noerror && rcode != ns_r_nxdomain)
        return dns_answer_trouble("the DNS server reported a failure");
    if (ns_msg_count(reader.packet, ns_s_qd) != 1 || !read_record(&reader, ns_s_qd, 0, &question))
        return dns_answer_trouble(malformed);

    read_answers(arena, &reader, &question, &answer, &lifetime);
    if (answer.count == 0)
        lifetime = smaller(lifetime, read_negative_ttl(&reader));
    if (arena->failed)
        return dns_answer_no_memory;
    if (reader.failed)
        return dns_answer_trouble(malformed);
    *ttl = lifetime;
    dns_answer_conclude(&answer, rcode == ns_r_noerror);
    return answer;
}
