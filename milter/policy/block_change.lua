-- Sets or removes a block, and drops those that have ended. Returns 1 if the target had one.
-- ARGV is a random stamp, the time, a target, and perhaps its new line. The times sort as text.
local key = 'relayflow:blocks'
redis.call('HSET', key, 'version', ARGV[1])
redis.call('HSETNX', key, 'origin', ARGV[1])
local all = redis.call('HGETALL', key)
for i = 1, #all, 2 do
  local ends = string.match(all[i + 1], ' until=(%S+)')
  if ends and ends <= ARGV[2] then redis.call('HDEL', key, all[i]) end
end
local found = redis.call('HDEL', key, ARGV[3])
if ARGV[4] then redis.call('HSET', key, ARGV[3], ARGV[4]) end
return found
