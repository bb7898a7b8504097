#include "trace/log/tally.h"

#include <stdlib.h>

void tally_add(struct tally *tally, const struct log_entry *entry)
{
    tally->messages += entry->copies;
    tally->recipients += entry->copies * entry->recipients;
    tally->actions[entry->action] += entry->copies;
    if (entry->time && (!tally->first || entry->time < tally->first))
        tally->first = entry->time;
    if (entry->time > tally->last)
        tally->last = entry->time;
}

uint64_t tally_stopped(const struct tally *tally)
{
    return tally->actions[LOGGED_DEFER] + tally->actions[LOGGED_REJECT] +
           tally->actions[LOGGED_QUARANTINE];
}

bool outcomes_any(const struct outcomes *outcomes)
{
    return outcomes->delivered || outcomes->bounced || outcomes->deferred || outcomes->complaints;
}

uint64_t row_messages_between(const struct row *row, int64_t from, int64_t to)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < row->hour_count; i++)
        if (row->hours[i].hour >= from && row->hours[i].hour < to)
            sum += row->hours[i].messages;
    return sum;
}

static void forget_hours_before(struct row *row, int64_t oldest)
{
    uint16_t stale = 0;
    while (stale < row->hour_count && row->hours[stale].hour < oldest)
        stale++;
    if (!stale)
        return;
    row->hour_count -= stale;
    memmove(row->hours, row->hours + stale, row->hour_count * sizeof *row->hours);
}

static bool insert_hour(struct row *row, size_t at, uint32_t hour)
{
    if (row->hour_count == row->hour_room) {
        uint16_t room = row->hour_room ? (uint16_t)(row->hour_room * 2) : 3;
        struct hour_count *hours = realloc(row->hours, room * sizeof *hours);
        if (!hours)
            return false;
        row->hours = hours;
        row->hour_room = room;
    }
    memmove(row->hours + at + 1, row->hours + at, (row->hour_count++ - at) * sizeof *row->hours);
    row->hours[at] = (struct hour_count){hour, 0};
    return true;
}

static bool count_hour(struct row *row, const struct log_entry *entry)
{
    time_t last = entry->time > row->tally.last ? entry->time : row->tally.last;
    int64_t oldest = last / HOUR_SECONDS - HISTORY_HOURS + 1;
    uint32_t hour = (uint32_t)(entry->time / HOUR_SECONDS);
    if (!entry->time || hour < oldest)
        return true;
    forget_hours_before(row, oldest);
    size_t at = row->hour_count;
    while (at > 0 && row->hours[at - 1].hour >= hour)
        at--;
    if ((at == row->hour_count || row->hours[at].hour != hour) && !insert_hour(row, at, hour))
        return false;
    uint64_t sum = row->hours[at].messages + entry->copies;
    row->hours[at].messages = sum > UINT32_MAX ? UINT32_MAX : (uint32_t)sum;
    return true;
}

static struct span key_of(const struct row *row)
{
    return (struct span){row->key, row->key_len};
}

static void row_free(struct row *row)
{
    free(row->hours);
    free(row->rfid);
    free(row);
}

static int busiest_first(const void *left, const void *right)
{
    const struct row *a = *(struct row *const *)left;
    const struct row *b = *(struct row *const *)right;
    if (a->tally.messages != b->tally.messages)
        return a->tally.messages > b->tally.messages ? -1 : 1;
    return memcmp(a->key, b->key, a->key_len < b->key_len ? a->key_len : b->key_len);
}

void table_sort(struct table *table)
{
    if (table->count)
        qsort(table->rows, table->count, sizeof(struct row *), busiest_first);
}

static void drop(struct table *table, struct row *row)
{
    table->dropped += row->tally.messages;
    map_remove(&table->index, key_of(row));
    row_free(row);
}

void table_drop_idle(struct table *table)
{
    size_t kept = 0;
    for (size_t i = 0; i < table->count; i++) {
        struct row *row = table->rows[i];
        if (row->tally.messages || outcomes_any(&row->outcomes))
            table->rows[kept++] = row;
        else
            drop(table, row);
    }
    table->count = kept;
}

static void drop_quieter_half(struct table *table)
{
    table_sort(table);
    while (table->count > table->limit / 2)
        drop(table, table->rows[--table->count]);
}

static struct row *add_row(struct table *table, struct span key)
{
    if (!table->rows && !(table->rows = calloc(table->limit, sizeof(struct row *))))
        return NULL;
    if (table->count == table->limit)
        drop_quieter_half(table);
    struct row *row = calloc(1, sizeof *row + key.len);
    if (!row)
        return NULL;
    memcpy(row->key, key.p, key.len);
    row->key_len = key.len;
    row->names[0] = row->key;
    for (size_t i = 1; i < ROW_NAMES; i++)
        row->names[i] = row->names[i - 1] + strlen(row->names[i - 1]) + 1;
    if (!map_put(&table->index, key_of(row), row)) {
        free(row);
        return NULL;
    }
    table->rows[table->count++] = row;
    return row;
}

static struct row *look_up(struct table *table, const struct span names[ROW_NAMES])
{
    buf_truncate(&table->key, 0);
    for (size_t i = 0; i < ROW_NAMES; i++) {
        buf_add_span(&table->key, names[i]);
        buf_addc(&table->key, '\0');
    }
    return table->key.failed ? NULL : map_get(&table->index, buf_span(&table->key));
}

struct row *table_find(struct table *table, const char *name)
{
    return look_up(table, (struct span[ROW_NAMES]){span_of(name)});
}

struct row *table_row(struct table *table, const struct span names[ROW_NAMES])
{
    struct row *row = look_up(table, names);
    return row || table->key.failed ? row : add_row(table, buf_span(&table->key));
}

struct row *table_count(struct table *table, const struct span names[ROW_NAMES],
                        const struct log_entry *entry, uint64_t serial, bool hour_only)
{
    struct row *row = table_row(table, names);
    if (!row || row->serial == serial)
        return row;
    row->serial = serial;
    if (!hour_only)
        tally_add(&row->tally, entry);
    return count_hour(row, entry) ? row : NULL;
}

void table_free(struct table *table)
{
    for (size_t i = 0; i < table->count; i++)
        row_free(table->rows[i]);
    free(table->rows);
    map_free(&table->index);
    buf_free(&table->key);
}
