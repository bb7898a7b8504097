/* The steps of a key's life, for those of a domain's keys whose time has come. Each acts first and
 * saves the state then, so a crash can only make it happen again. */
#ifndef SYNC_KEYS_STEPS_H
#define SYNC_KEYS_STEPS_H

#include "sync/keys/schedule.h"
#include "sync/keys/upkeep.h"

/* Whether a step from `first` to `last` is due. Making a successor is not among them. */
bool steps_are_due(const struct upkeep *upkeep, const struct ward *ward, enum step_kind first,
                   enum step_kind last);

void steps_publish(struct upkeep *upkeep, struct ward *ward);

/* The first starts the look-ups that the second waits for. */
void steps_look_up(struct upkeep *upkeep, struct ward *ward);
void steps_start_and_retire(struct upkeep *upkeep, struct ward *ward);

void steps_stop(struct upkeep *upkeep, struct ward *ward);

/* Where the publisher cannot remove a record, the second looks whether a person has. */
void steps_remove(struct upkeep *upkeep, struct ward *ward);
void steps_confirm_removal(struct upkeep *upkeep, struct ward *ward);

#endif
