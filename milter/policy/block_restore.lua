-- Puts back blocks whose targets have none. ARGV is a random stamp, then targets and their lines.
local key = 'relayflow:blocks'
redis.call('HSET', key, 'version', ARGV[1])
redis.call('HSETNX', key, 'origin', ARGV[1])
for i = 2, #ARGV, 2 do redis.call('HSETNX', key, ARGV[i], ARGV[i + 1]) end
return 0
