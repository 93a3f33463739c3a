<?xml version="1.0"?>
<!-- Fast DDS drops a service's answer unless the server discovers the client within 0.1 s.
     On a loaded machine that takes longer, so the nodes under test are given ten seconds. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <data_writer profile_name="service">
    <qos><reliability><max_blocking_time><sec>10</sec></max_blocking_time></reliability></qos>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </data_writer>
</profiles>
